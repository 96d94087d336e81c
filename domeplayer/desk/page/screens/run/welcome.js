// What the Run screen has while no show is open: the shows that there are, or the way to the first.

import { button, emptyState } from "../../shell/controls.js";
import { fill, h, whenChanged } from "../../shell/dom.js";
import { icon } from "../../shell/icons.js";
import { ask } from "../../shell/link.js";
import { go } from "../../shell/navigation.js";
import { openOnDome, showRoute } from "./order.js";

/** @typedef {{rig: string | null, show: string | null, laptop: boolean, shows: number}} Facts */

/** @param {Facts} facts @param {boolean} hasShows */
function steps({ rig, laptop }, hasShows) {
  /** @param {number} number @param {string} title @param {string} words @param {Node | false} action */
  const step = (number, title, words, action, isDone = false) =>
    h(
      "li",
      { class: "row" },
      h("b", { class: isDone ? "good" : "" }, isDone ? icon("check") : number),
      h("div", { class: "grow" }, h("h3", {}, title), h("p", { class: "hint" }, words)),
      action,
    );
  const setUp = laptop && button(rig ? "Change" : "Set up the dome", () => go("setup"), { class: rig ? "" : "primary" });
  const build = button("Build a show", () => go("shows", "new"), { class: rig && !hasShows ? "primary" : "" });
  return h(
    "ol",
    { class: "card first-steps" },
    step(1, "Your dome", rig ? `${rig} is in use.` : "Your projector, and a few tape measurements.", setUp, Boolean(rig)),
    step(2, "Your films", "Add the folders that hold them, or try the demo.", button("Add films", () => go("library"))),
    step(3, "Your show", "Put them in order, with fades and pauses.", build, hasShows),
  );
}

/** @param {string} name @param {boolean} wasLast */
function showRow(name, wasLast) {
  const resume = () => openOnDome(showRoute(name), { resume: true });
  return h(
    "li",
    { class: "row wrap" },
    h("h3", { class: "grow clip", dir: "auto" }, name),
    wasLast && button("Open where it stopped", resume),
    button("Open", () => openOnDome(showRoute(name)), { class: "primary", "aria-label": `Open ${name}` }),
  );
}

export function welcome() {
  const element = h("div", { class: "stack welcome" });
  const draw = whenChanged(async (/** @type {Facts | null} */ facts) => {
    if (!facts) return fill(element, emptyState("dome", "No show is open"));
    /** @type {string[]} */
    const names = await ask("shows");
    const hasShows = names.length > 0;
    fill(
      element,
      h("h1", {}, hasShows ? "Choose a show" : "Welcome"),
      h("p", { class: "hint" }, hasShows ? "It opens dark and paused, and starts when you press Play." : "Three steps lead from an empty dome to a show."),
      hasShows && h("ul", { class: "card first-steps" }, ...names.map((name) => showRow(name, name === facts.show))),
      !(hasShows && facts.rig) && steps(facts, hasShows),
    );
  });

  /** @param {import("../../shell/link.js").State} state */
  function update({ desk }) {
    draw(desk ? { rig: desk.rig, show: desk.show, laptop: desk.laptop, shows: desk.shows } : null);
  }
  return { element, update };
}
