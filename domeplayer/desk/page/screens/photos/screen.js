// Camera: aligning from a phone's photographs. The step is the desk's, so the laptop and the phone agree.

import { button, checkbox, confirmed, emptyState } from "../../shell/controls.js";
import { fill, h, whenChanged } from "../../shell/dom.js";
import { ask } from "../../shell/link.js";
import { currentState, go } from "../../shell/navigation.js";
import { leftOut, takingStep } from "./taking.js";

/** @import { State, Values } from "../../shell/link.js" */
/** @typedef {{root: HTMLElement, update?: (state: State) => void}} Step */

/** @type {import("../../shell/navigation.js").Screen} */
export const photosScreen = {
  id: "photos",
  title: "Camera",
  icon: "phone",
  style: "styles/photos.css",
  // A phone's bar has no room for it beside a show's screens.
  isOffered: (state) => Boolean(state.desk?.photos || (state.desk?.rig && (state.desk.laptop || !state.item))),
  isWanted: (state) => Boolean(state.desk?.photos),
  build(root) {
    /** @type {Step} */
    let step;
    const draw = whenChanged((/** @type {keyof typeof STEPS | null} */ name) => {
      step = name ? STEPS[name](currentState().desk.photos) : invitation();
      const isUnderWay = name && name !== "kept";
      const heading = h("h1", { class: "grow" }, "Align from photographs");
      fill(root, h("div", { class: "row" }, heading, isUnderWay && button("Stop", stop)), step.root);
    });
    return {
      update(state) {
        draw(state.desk.photos?.step ?? null);
        step.update?.(state);
      },
    };
  },
};

async function stop() {
  const explanation = "The dome stays aligned as it was, and the photographs would have to be taken again.";
  if (currentState().desk.photos?.taken && !(await confirmed("Stop?", explanation, "Stop"))) return;
  await ask("photos/stop", {});
}

/** @returns {Step} */
function invitation() {
  let keeps = false;
  const steps = [
    "Turn the lights off. The dome fills with square markers.",
    "Take about twenty photographs of them, from two or three places. This page says where to point.",
    "The player works out where each projector stands, and the dome's real shape.",
  ];
  const root = h(
    "div",
    { class: "card stack narrow" },
    h("ol", { class: "numbered" }, ...steps.map((text) => h("li", {}, text))),
    currentState().desk.laptop &&
      h("p", { class: "hint" }, "Press Phone to open this page on yours, or copy the photographs here afterwards."),
    checkbox("Keep the photographs on the laptop", keeps, (on) => (keeps = on)),
    h("div", { class: "actions" }, button("Show the markers", () => ask("photos/start", { on: keeps }), { class: "primary" })),
  );
  return { root };
}

/** @returns {Step} */
function solvingStep() {
  const bar = h("progress", { max: 1, value: 0, "aria-label": "Solving" });
  return {
    root: emptyState("target", "Solving", bar, button("Cancel", () => ask("photos/cancel", {}))),
    update: (state) => (bar.value = state.desk.photos.progress),
  };
}

/** @param {Values} photos @param {Node[]} actions */
function resultCard({ result, left_out, album }, ...actions) {
  return h(
    "div",
    { class: "card stack narrow" },
    h("h2", { class: result.good ? "good" : "warn", role: "status" }, result.verdict),
    ...result.warnings.map((/** @type {string} */ text) => h("p", { class: "warn" }, text)),
    ...actions,
    ...result.details.map((/** @type {string} */ text) => h("p", { class: "hint" }, text)),
    album && h("p", { class: "hint" }, `The photographs are in ${album}.`),
    leftOut(left_out),
  );
}

/** @param {Values} photos @returns {Step} */
function comparingStep(photos) {
  const [before, after] = [false, true].map((on) => button(on ? "After" : "Before", () => ask("photos/compare", { on })));
  const root = resultCard(
    photos,
    h("p", {}, "Look at the grid on the dome. Its rings should be round and evenly spaced."),
    h("div", { class: "even", role: "group", "aria-label": "The grid on the dome" }, before, after),
    h(
      "div",
      { class: "even" },
      button("Add more", () => ask("photos/undo", {})),
      button("Keep", () => ask("photos/keep", {}), { class: photos.result.good ? "primary" : "" }),
    ),
  );
  return {
    root,
    update(state) {
      before.setAttribute("aria-pressed", `${!state.desk.photos.shows_after}`);
      after.setAttribute("aria-pressed", `${state.desk.photos.shows_after}`);
    },
  };
}

/** @param {Values} photos @returns {Step} */
function keptStep(photos) {
  async function level() {
    await ask("photos/stop", {});
    go("align");
  }
  const root = resultCard(
    photos,
    h("p", {}, "Saved. If the grid's top or front is not the dome's, mark three spots under Align, or turn it there by eye."),
    h(
      "div",
      { class: "actions" },
      button("Undo", () => ask("photos/undo", {})),
      currentState().desk.laptop && button("Level it", level),
      button("Finish", () => ask("photos/stop", {}), { class: "primary" }),
    ),
  );
  return { root };
}

const STEPS = { taking: takingStep, solving: solvingStep, comparing: comparingStep, kept: keptStep };
