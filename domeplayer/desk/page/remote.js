// Shows the player's state, and turns touches into commands.

import { showCalibration } from "./calibration.js";
import { newest, request, send, start, summed } from "./link.js";
import { Slider, element, labelledRow, onDrag, onHold, onSecondTap, onTap, setText } from "./touch.js";

const PICTURE_MS = 330;
const NOTICE_MS = 5000;
const TURN_DEG_PER_PAD = 90;

let state = null;
let shownPlaylist, noticeTimer;

const all = (selector) => document.querySelectorAll(selector);
const isPlaying = () => !(state.paused || state.holding || state.ended);

const position = new Slider(element("position"), {
  onMove: showTimes,
  onRelease: (seconds) => send("seek", { position: seconds }, newest),
});
const volume = new Slider(element("volume"), {
  onMove(level) {
    setText("level", `${level}`);
    send("volume", { level }, newest);
  },
});

function clock(seconds) {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const two = (number) => `${number}`.padStart(2, "0");
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(seconds % 60)}`;
}

function showTimes(seconds) {
  setText("elapsed", clock(Math.floor(seconds)));
  setText("remaining", state.duration ? `−${clock(Math.ceil(Math.max(0, state.duration - seconds)))}` : "");
}

function showStatus() {
  const doing = state.ended ? "Ended" : state.holding ? "Waiting for you" : state.paused ? "Paused" : "Playing";
  const count = state.playlist.length;
  const notes = [doing, count > 1 && `${state.item} of ${count}`, state.blackout && "BLACK", state.muted && "MUTED"];
  setText("title", state.title);
  setText("status", [...notes.filter(Boolean), ...state.alerts].join(" · "));
  setText("following", state.next === null ? "" : `Next: ${state.next}`);
}

function playlistRow(title, index) {
  const row = labelledRow(title, index + 1);
  onSecondTap(row.firstChild, () => {
    send("goto", { item: index + 1 });
    showPanel("show");
  });
  return row;
}

function showPlaylist() {
  const list = element("playlist");
  if (shownPlaylist !== JSON.stringify(state.playlist)) {
    shownPlaylist = JSON.stringify(state.playlist);
    list.replaceChildren(...state.playlist.map(playlistRow));
  }
  list.querySelector("[aria-current]")?.removeAttribute("aria-current");
  list.children[state.item - 1]?.firstChild.setAttribute("aria-current", true);
}

function show(newState) {
  state = newState;
  document.body.classList.remove("offline");
  for (const button of all("[data-switch]")) button.setAttribute("aria-pressed", state[button.dataset.switch]);
  const wasCalibrating = document.body.classList.contains("calibrating");
  document.body.classList.toggle("calibrating", Boolean(state.calibration));
  if (state.calibration || wasCalibrating) showPanel(state.calibration?.mode ?? "show");
  if (state.calibration) showCalibration(state.calibration);
  else showPlayback();
}

function showPlayback() {
  showStatus();
  showPlaylist();
  showTimes(position.follow(state.position, state.duration));
  setText("level", `${Math.round(volume.follow(state.volume, 100))}`);
  setText("fade", state.blackout ? "Fade up" : "Fade to black");
  setText("gamma", `Gamma ${state.gamma.toFixed(2)}`);
  setText("turned", ["pan", "tilt", "roll"].map((axis) => `${axis} ${Math.round(state.turn[axis])}°`).join(" · "));
  const go = element("go");
  if (go.getAttribute("aria-label") !== (isPlaying() ? "Pause" : "Play")) {
    go.setAttribute("aria-label", isPlaying() ? "Pause" : "Play");
    go.querySelector("use").setAttribute("href", isPlaying() ? "#pause" : "#play");
  }
}

function showOffline(reason) {
  document.body.classList.add("offline");
  setText("status", reason);
}

function showError(message) {
  setText("notice", message);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(setText, NOTICE_MS, "notice", "");
}

function showPanel(name) {
  for (const tab of all("[data-panel]")) {
    tab.setAttribute("aria-pressed", tab.dataset.panel === name);
    element(tab.dataset.panel).hidden = tab.dataset.panel !== name;
  }
  if (name === "list") document.querySelector("#playlist [aria-current]")?.scrollIntoView({ block: "center" });
}

// The player draws this picture only when asked, so it is not asked while nobody can see it.
async function keepPictureLive() {
  const image = element("picture");
  try {
    if (!document.hidden && image.offsetParent && !document.body.classList.contains("offline")) {
      const response = await request("picture");
      if (response.ok) {
        const old = image.src;
        image.src = URL.createObjectURL(await response.blob());
        URL.revokeObjectURL(old);
      }
    }
  } catch {
    // The link reports its own loss.
  }
  setTimeout(keepPictureLive, PICTURE_MS);
}

// A button's other data attributes are its command's arguments. A switch asks for the opposite of what it shows.
for (const button of all("[data-command]")) {
  const { command, switch: key, repeats, ...typed } = button.dataset;
  const values = Object.fromEntries(Object.entries(typed).map(([name, text]) => [name, Number(text)]));
  if (repeats !== undefined) onHold(button, () => send(command, values, summed));
  else onTap(button, () => send(command, key ? { on: !state[key] } : values));
}
for (const tab of all("[data-panel]")) {
  const { panel, mode } = tab.dataset;
  onTap(tab, () => (mode === undefined ? showPanel(panel) : send("calibrate_mode", { mode: panel })));
}
onTap(element("go"), () => send(isPlaying() ? "pause" : "play"));
onSecondTap(element("skip"), () => send("next"), { unless: () => state.next !== null });
onTap(element("dome"), () => {
  element("dome").setAttribute("aria-pressed", element("dome").getAttribute("aria-pressed") !== "true");
});
onDrag(element("turn"), (right, down) => {
  send("turn", { pan: right * TURN_DEG_PER_PAD, tilt: -down * TURN_DEG_PER_PAD }, summed);
});

showOffline("Connecting…");
start({ onState: show, onOffline: showOffline, onError: showError });
keepPictureLive();
