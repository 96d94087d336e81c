// The grid before marking, and what the solver made of the marks.

import { button } from "../../shell/controls.js";
import { counted, fill, h, keepingFocus, whenChanged } from "../../shell/dom.js";
import { icon } from "../../shell/icons.js";
import { send } from "../../shell/link.js";
import { length, percent } from "../setup/units.js";

/** @import { Values } from "../../shell/link.js" */

export function checkingStep() {
  const root = h("div", { class: "card stack narrow" });
  const draw = whenChanged((/** @type {{marks: number, canMark: boolean}} */ { marks, canMark }) =>
    keepingFocus(() =>
      fill(
        root,
        h("h2", {}, "Look at the grid on the dome"),
        h("p", {}, "Focus the projector on it. Do its words read the right way round?"),
        button("They read backwards", () => send("calibrate_flip"), { "data-key": "flip" }),
        !canMark && h("p", { class: "hint" }, "This rig has no spots to mark. Its colour can be adjusted by eye."),
        marks > 0 && h("p", { class: "hint" }, `${counted(marks, "spot")} marked earlier. If anything has moved since, start afresh.`),
        marks > 0 && button("Start afresh", () => send("calibrate_clear")),
        canMark && button("Mark the spots", () => send("calibrate_mode", { mode: "mark" }), { class: "primary", "data-key": "on" }),
      ),
    ),
  );
  /** @param {Values} calibration */
  const update = ({ points, spots }) => draw({ marks: points.length, canMark: spots.length > 0 });
  return { root, update, first: null };
}

/** @param {Values | null} advice */
function adviceCard(advice) {
  if (!advice) return h("p", { class: "card hint" }, "Working out how much of the dome is lit…");
  /** @param {Values} move */
  const step = ({ wording, amount, unit }) => h("li", {}, wording.replace("{}", unit === "m" ? length(amount) : `${amount}°`));
  const canImprove = advice.moves.length > 0;
  const outlook = canImprove
    ? `You can leave it so. To have only ${percent(1 - advice.lit_after)} dark:`
    : "No small move of the projector would light much more.";
  return h(
    "div",
    { class: "card stack" },
    h("h2", {}, advice.lit > 0.995 ? "All of the dome is lit" : `${percent(1 - advice.lit)} of the dome is dark`),
    advice.lit <= 0.995 && h("p", { class: "hint" }, outlook),
    canImprove && h("ol", { class: "numbered" }, ...advice.moves.map(step)),
    canImprove && button("I have moved it: mark again", () => send("calibrate_moved")),
  );
}

/** @param {() => import("../../shell/dom.js").Child} finishButton */
export function resultStep(finishButton) {
  const root = h("div", { class: "columns" });
  const draw = whenChanged((/** @type {Values} */ { solution, unsaved, can_save }) => {
    const canSave = can_save && unsaved;
    const verdict = h(
      "div",
      { class: "card stack" },
      h("h2", { class: `row verdict ${solution.good ? "good" : "warn"}` }, icon(solution.good ? "check" : "warning"), solution.verdict),
      solution.good && h("p", {}, "The grid on the dome should now run through the green rings."),
      ...solution.warnings.map((/** @type {string} */ warning) => h("p", { class: solution.good ? "hint" : "" }, warning)),
      !can_save && h("p", { class: "hint" }, "This is practice, so nothing is saved."),
      can_save && !unsaved && h("p", { class: "good" }, "Saved."),
      h(
        "div",
        { class: "even" },
        !solution.good && button("Undo", () => send("calibrate_undo")),
        canSave ? button("Save", () => send("save"), { class: solution.good ? "primary" : "", "data-key": "on" }) : finishButton(),
      ),
    );
    keepingFocus(() => fill(root, verdict, solution.good && adviceCard(solution.advice)));
  });
  /** @param {Values} calibration */
  const update = ({ solution, unsaved, can_save }) => solution && draw({ solution, unsaved, can_save });
  return { root, update, first: null };
}
