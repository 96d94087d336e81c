// The live picture and the transport. What is read is at the top; what is pressed is at the bottom, under the thumb.

import { button, iconButton } from "../../shell/controls.js";
import { clock, h, setText } from "../../shell/dom.js";
import { newest, send } from "../../shell/link.js";
import { livePicture } from "../../shell/live.js";
import { currentState } from "../../shell/navigation.js";
import { Slider, onSecondTap } from "../../shell/touch.js";
import { playButton, showSwitches, switchButton } from "./commands.js";

/** @import { State } from "../../shell/link.js" */

/** @param {State} state */
function statusOf(state) {
  const count = state.playlist.length;
  const doing = state.activity === "Ready" ? "Ready. The dome is dark until you press Play" : state.activity;
  const isBlack = state.blackout && !state.standby;
  return [doing, count > 1 && `${state.item} of ${count}`, isBlack && "BLACK", state.muted && "MUTED"];
}

function dome() {
  const picture = livePicture({ id: "picture" });
  const toggle = () => made.setAttribute("aria-pressed", `${picture.classList.toggle("full-colour")}`);
  const label = "Live picture in full colour";
  const made = h("button", { id: "dome", "aria-label": label, "aria-pressed": false, onclick: toggle }, picture);
  return h("div", { class: "stage" }, made);
}

function seekBar() {
  const [elapsed, remaining] = [h("span"), h("span")];
  const input = h("input", { id: "position", type: "range", min: 0, step: "any", "aria-label": "Position" });
  const showTimes = (/** @type {number} */ seconds) => {
    const { duration } = currentState();
    setText(elapsed, clock(Math.floor(seconds)));
    setText(remaining, duration ? `−${clock(Math.ceil(Math.max(0, duration - seconds)))}` : "");
    input.setAttribute("aria-valuetext", clock(seconds));
  };
  const slider = new Slider(input, { onMove: showTimes, onRelease: (position) => send("seek", { position }, newest) });
  return {
    element: h("div", { class: "row times" }, elapsed, input, remaining),
    update: (/** @type {State} */ state) => showTimes(slider.follow(state.position, state.duration)),
  };
}

function volumeBar() {
  const level = h("output", { id: "level", "aria-live": "off" });
  const input = h("input", { id: "volume", type: "range", min: 0, max: 100, "aria-label": "Volume" });
  const slider = new Slider(input, {
    onMove(value) {
      setText(level, `${value}`);
      send("volume", { level: value }, newest);
    },
  });
  return {
    element: h("div", { class: "row volume" }, switchButton("Mute", "mute", "muted"), input, level),
    update: (/** @type {State} */ state) => setText(level, `${Math.round(slider.follow(state.volume, 100))}`),
  };
}

export function stage() {
  const title = h("h1", { class: "clip", dir: "auto" });
  const [status, following] = [h("p", { id: "status" }), h("p", { id: "following", class: "hint clip", dir: "auto" })];
  const [seek, volume, play] = [seekBar(), volumeBar(), playButton({ id: "go", class: "primary" })];
  const fade = button("Fade to black", () => send("fade", { on: !currentState().blackout }), { id: "fade", icon: "fade" });
  const next = button("Next", null, { id: "skip", icon: "next", "aria-label": "Next" });
  onSecondTap(next, () => send("next"), () => currentState().next !== null);
  const controls = h(
    "div",
    { class: "controls" },
    volume.element,
    button("−10 s", () => send("seek", { by: -10 }), { class: "back" }),
    button("+10 s", () => send("seek", { by: 10 }), { class: "on" }),
    iconButton("previous", "Previous", () => send("previous"), { class: "previous" }),
    fade,
    play.element,
    next,
  );
  const element = h("div", { class: "stack console" }, h("header", {}, title, status), dome(), following, seek.element, controls);

  /** @param {State} state */
  function update(state) {
    setText(title, state.title);
    setText(status, statusOf(state).filter(Boolean).join(" · "));
    setText(following, state.next === null ? "" : `Next: ${state.next}`);
    setText(fade.lastElementChild ?? fade, state.blackout ? "Fade up" : "Fade to black");
    fade.setAttribute("aria-pressed", `${state.blackout && !state.standby}`);
    for (const part of [seek, volume, play]) part.update(state);
    showSwitches(element, state);
  }
  return { element, update };
}
