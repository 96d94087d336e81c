// The steps that take measurements: fields on one side, and what follows from them on the other.

import { button, checkbox, dialog } from "../../shell/controls.js";
import { fill, h, setText } from "../../shell/dom.js";
import { notify } from "../../shell/notice.js";
import { lensView, litMap, sideView } from "./diagrams.js";
import { DOME, LENS_PLACE, MIRROR_PLACE, PROJECTOR, SIDEWAYS, measurementFields, shown, showProblem, unitName } from "./fields.js";
import { percent } from "./units.js";

/** @import { Draft } from "./draft.js" */
/** @typedef {"Dome" | "Projector" | "Placement"} Step */

const WELL_LIT = 0.9;

/** @param {Step} step @param {Draft} draft @param {() => void} rebuild */
export function measuringStep(step, draft, rebuild) {
  const [diagram, map] = [h("div", { class: "diagram" }), h("div")];
  const [share, remark] = [h("strong", { class: "share" }), h("p", { class: "hint" })];
  const form = h("div", { class: "card stack" }, ...fieldsOf(step, draft, rebuild));
  const result = h("div", { class: "lit-dome" }, map, h("div", { role: "status" }, share, h("p", {}, "of the dome is lit"), remark));
  const root = h("div", { class: "measuring" }, form, h("div", { class: "card figures" }, diagram, result));

  function draw() {
    const { look } = draft;
    const focus = document.activeElement?.getAttribute("data-key") ?? null;
    fill(diagram, step === "Projector" ? lensView(look, focus) : sideView(look, focus, step === "Placement"));
    fill(map, litMap(look));
    setText(share, draft.problem ? "–" : percent(look.lit));
    const problem = showProblem(form, draft);
    const canImprove = look.kind === "mirror" && look.lit < WELL_LIT && !draft.problem;
    setText(remark, problem || (canImprove ? "“Find the best placement”, under Placement, can light more." : ""));
    remark.className = problem ? "bad" : "hint";
    root.classList.toggle("stale", Boolean(draft.problem));
  }
  form.addEventListener("focusin", draw);
  return { root, draw };
}

/** @param {Step} step @param {Draft} draft @param {() => void} rebuild */
function fieldsOf(step, draft, rebuild) {
  const hasMirror = draft.look.kind === "mirror";
  if (step === "Dome") return [h("h2", {}, "How large is the dome?"), measurementFields(DOME, draft)];
  if (step === "Projector") {
    return [
      h("h2", {}, hasMirror ? "The projector and the mirror" : "The projector and its lens"),
      measurementFields(PROJECTOR, draft),
      checkbox("It is set to rear projection", draft.look.measurements.flip, (flip) => draft.type({ flip })),
    ];
  }
  return [
    h("h2", {}, "Where does it stand?"),
    h("p", { class: "hint" }, "Rough figures will do. Aligning finds the exact ones."),
    hasMirror && button("Find the best placement", () => offerPlacement(draft, rebuild), { icon: "target" }),
    measurementFields(hasMirror ? MIRROR_PLACE : LENS_PLACE, draft),
    h("details", {}, h("summary", {}, "Off to one side, or turned"), measurementFields(SIDEWAYS, draft)),
  ];
}

/** @param {Draft} draft @param {() => void} rebuild */
async function offerPlacement(draft, rebuild) {
  const best = await draft.bestPlacement();
  if (best.problem) return notify("Correct the measurements first.", true);
  const now = draft.look;
  const rows = [...MIRROR_PLACE, ...SIDEWAYS]
    .map((spec) => ({ spec, values: [now, best].map((look) => `${shown(spec, look.measurements[spec[0]])} ${unitName(spec)}`) }))
    .filter(({ spec, values }) => MIRROR_PLACE.includes(spec) || values[0] !== values[1])
    .map(({ spec, values }) => [spec[1], ...values.map((value) => value.replace(" °", "°"))]);
  /** @param {string[]} cells */
  const row = ([name, ...cells]) => h("tr", {}, h("th", { scope: "row" }, name), ...cells.map((cell) => h("td", {}, cell)));
  async function use() {
    await draft.type(best.typed);
    made.close();
    rebuild();
  }
  const made = dialog(
    "The best placement",
    [
      h("div", { class: "diagram" }, sideView(best, null, true)),
      h(
        "table",
        { class: "compared" },
        h("tr", {}, h("td"), h("th", { scope: "col" }, "Now"), h("th", { scope: "col" }, "Best")),
        ...[...rows, ["Dome lit", percent(now.lit), percent(best.lit)]].map(row),
      ),
      h("p", { class: "hint" }, "It lights the most dome while wasting few pixels. Move the mirror and the projector to match."),
      h("div", { class: "actions" }, button("Keep mine", () => made.close()), button("Use these", use, { class: "primary" })),
    ],
    "placement",
  );
}
