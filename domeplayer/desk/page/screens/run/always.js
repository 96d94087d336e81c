// What stays in sight on every screen: the alerts, and the show that is on the dome.

import { button } from "../../shell/controls.js";
import { byId, clock, fill, h, setText, showEach } from "../../shell/dom.js";
import { icon } from "../../shell/icons.js";
import { send } from "../../shell/link.js";
import { currentScreen, currentState, go, phoneSize } from "../../shell/navigation.js";
import { hasShow, playButton } from "./commands.js";

/** @import { State } from "../../shell/link.js" */
/** @typedef {{kind: string, text: string, displays?: string[]}} Alert */

const toSetUp = () => [currentState().desk?.laptop && button("Open Set up", () => go("setup"))];
const MIRRORING = navigator.userAgent.includes("Windows")
  ? "Press the Windows key and P, and choose Extend."
  : "You can do that in the computer’s display settings.";

/** @type {Record<string, (alert: Alert) => (Node | false | undefined)[]>} */
const CURES = {
  warp: () => [button("Turn it on", () => send("warp", { on: true }))],
  turned: () => [button("Straighten", () => send("aim"))],
  windowed: () => [button("Put it back", () => send("fullscreen", { on: true }))],
  display: ({ displays = [] }) =>
    displays.map((display, index) => {
      return button(`Use ${display}${index ? "" : " (main screen)"}`, () => send("use_display", { display }));
    }),
  item: () => [button("See why", () => go(phoneSize.matches ? "playlist" : "run"))],
  dropped: () => [currentState().desk && button("Make a lighter copy", () => go("library"))],
  stretched: toSetUp,
  failure: ({ text }) => (text.includes("out of the show") ? [button("Open Shows", () => go("shows"))] : toSetUp()),
};

/** @param {State} state @returns {Alert[]} */
function alertsOf(state) {
  const { desk, alerts = [], alert_kinds: kinds } = state;
  if (desk?.player === "starting" && hasShow(state)) return [{ kind: "", text: "The player stopped, and is being restarted…" }];
  const ofPlayer = alerts.map((/** @type {string} */ text, /** @type {number} */ index) => {
    const kind = kinds[index];
    if (kind === "display") return { kind, text: `${text}. Check its power and cable.`, displays: state.displays };
    if (kind === "mirrored") return { kind, text: `${text}. ${MIRRORING}` };
    return { kind, text: kind === "windowed" ? text.split(". ")[0] : text }; // The rest names a key of its window.
  });
  return desk?.failure ? [{ kind: "failure", text: desk.failure }, ...ofPlayer] : ofPlayer;
}

/** @param {Alert} alert */
const banner = (alert) => h("div", { class: "alert" }, icon("warning"), h("span", {}, alert.text), ...(CURES[alert.kind]?.(alert) ?? []));

const play = playButton({});
const [title, doing] = [h("strong", { class: "clip", dir: "auto" }), h("span", { class: "hint grow" })];
fill(byId("playing"), play.element, title, doing, button("Go to the show", () => go("run"), { class: "quiet" }));
const isBarWanted = () => hasShow(currentState()) && currentScreen() !== "run";

/** @param {State} state */
export function showAlways(state) {
  showEach(byId("alerts"), alertsOf(state), banner);
  byId("playing").hidden = !isBarWanted();
  if (!isBarWanted()) return;
  play.update(state);
  setText(title, state.title);
  setText(doing, `${state.activity} · ${clock(Math.floor(state.position))}`);
}
