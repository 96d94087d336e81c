// Making a set-up from another program's calibration, which lies on the laptop.

import { button, dialog, field, iconButton, setProblem, textInput } from "../../shell/controls.js";
import { fill, h, setText } from "../../shell/dom.js";
import { Refusal, ask } from "../../shell/link.js";

/** @typedef {{name: string, path: string}} Place */

/** @param {string} unused A name for it. @param {(name: string) => Promise<void>} onImported */
export async function importDialog(unused, onImported) {
  /** @type {string | null} */
  let parent = null;
  const [path, name] = [textInput(""), textInput(unused, { maxlength: 80 })];
  const up = iconButton("up", "Up one folder", () => parent && visit(parent), { class: "square" });
  const [places, folders] = [h("div", { class: "choices" }), h("div", { class: "folders", tabindex: -1 })];
  const status = h("p", { class: "hint grow", role: "status" });

  /** @param {() => Promise<void>} work */
  async function attempt(work) {
    setProblem(path, "");
    await work().catch((error) => {
      if (!(error instanceof Refusal)) throw error;
      setProblem(path, error.message);
    });
    setText(status, "");
  }

  const visit = (/** @type {string} */ wanted) =>
    attempt(async () => {
      const here = await ask("folders/browse", { path: wanted });
      [path.value, parent, up.disabled] = [here.path, here.parent, !here.parent];
      fill(places, ...here.places.map((/** @type {Place} */ each) => button(each.name, () => visit(each.path))));
      fill(folders, ...here.folders.map((/** @type {Place} */ each) => button(each.name, () => visit(each.path), { class: "quiet", icon: "folder" })));
    });

  const start = () =>
    attempt(async () => {
      setText(status, "Importing…");
      await ask("rigs/import", { name: name.value.trim(), path: path.value });
      made.close();
      await onImported(name.value.trim());
    });

  const hint = "MPCDI, SGCT or OpenSpace JSON, SCISS .sgc with its masks, or domeprojection CSV.";
  const made = dialog(
    "Import a calibration",
    [
      places,
      h("div", { class: "row path" }, up, field("Folder or file", path, { hint })),
      folders,
      h("div", { class: "row wrap" }, field("Name", name), status, button("Import", start, { class: "primary" })),
    ],
    "picker",
  );
  await visit("");
}
