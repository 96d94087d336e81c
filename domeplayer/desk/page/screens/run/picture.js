// Turning and trimming the picture while it plays.

import { button, iconButton } from "../../shell/controls.js";
import { fill, h, setText } from "../../shell/dom.js";
import { send, summed } from "../../shell/link.js";
import { livePicture } from "../../shell/live.js";
import { onDrag, onHold } from "../../shell/touch.js";
import { hasShow, showSwitches, switchButton } from "./commands.js";

const TURN_DEG_PER_PAD = 90;
/** @type {Record<string, object>} */
const ARROWS = { ArrowLeft: { pan: -2 }, ArrowRight: { pan: 2 }, ArrowUp: { tilt: 2 }, ArrowDown: { tilt: -2 } };

/** @param {HTMLButtonElement} made @param {string} command @param {object} values */
const held = (made, command, values) => onHold(made, () => send(command, values, summed));

/** @param {KeyboardEvent} event */
function onKey(event) {
  if (!Object.hasOwn(ARROWS, event.key)) return;
  event.preventDefault();
  send("turn", ARROWS[event.key], summed);
}

/** @type {import("../../shell/navigation.js").Screen} */
export const pictureScreen = {
  id: "look",
  title: "Picture",
  icon: "sliders",
  isOffered: hasShow,
  build(root) {
    const [turned, gamma] = [h("output"), h("output")];
    const words = "Drag to turn the content";
    const pad = h("div", { id: "turn", class: "pad", tabindex: 0, role: "group", "aria-label": `${words}, or use the arrow keys`, onkeydown: onKey });
    fill(pad, livePicture({ class: "small-dome" }), h("span", { class: "hint" }, words), turned);
    onDrag(pad, (right, down) => send("turn", { pan: right * TURN_DEG_PER_PAD, tilt: -down * TURN_DEG_PER_PAD }, summed));
    const save = button("Keep the gamma, volume and display for next time", () => send("save"), { class: "quiet keep" });
    const lift = switchButton("Even black (turn off for stars)", "black_lift", "black_lift");
    const even = (/** @type {Node[]} */ ...parts) => h("div", { class: "row alike" }, ...parts);
    fill(
      root,
      h("h1", {}, "Picture"),
      pad,
      even(held(button("Roll −", null), "turn", { roll: -1 }), button("Reset", () => send("reset")), held(button("Roll +", null), "turn", { roll: 1 })),
      even(
        held(iconButton("minus", "Less gamma", null, { class: "" }), "gamma", { by: -0.02 }),
        gamma,
        held(iconButton("plus", "More gamma", null, { class: "" }), "gamma", { by: 0.02 }),
      ),
      even(switchButton("Grid", "grid", "grid"), switchButton("Subtitles", "subtitles", "subtitles"), switchButton("Blackout", "blackout", "blackout")),
      lift,
      save,
    );
    return {
      update(state) {
        setText(gamma, `Gamma ${state.gamma.toFixed(2)}`);
        setText(turned, ["pan", "tilt", "roll"].map((axis) => `${axis} ${Math.round(state.turn[axis])}°`).join(" · "));
        lift.hidden = typeof state.black_lift !== "boolean";
        save.hidden = !(state.desk?.rig && state.desk.laptop);
        showSwitches(root, state);
      },
    };
  },
};
