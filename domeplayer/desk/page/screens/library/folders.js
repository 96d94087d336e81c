// Picking a folder on the laptop.

import { button, dialog, field, iconButton, setProblem, textInput } from "../../shell/controls.js";
import { counted, fill, h, setText } from "../../shell/dom.js";
import { Refusal, ask } from "../../shell/link.js";

/** @typedef {{name: string, path: string}} Place */

export async function addFolder() {
  /** @type {string | null} */
  let parent = null;
  const path = textInput("", { onkeydown: (/** @type {KeyboardEvent} */ event) => event.key === "Enter" && visit(path.value) });
  const up = iconButton("up", "Up one folder", () => parent && visit(parent), { class: "square" });
  const [places, folders] = [h("div", { class: "choices" }), h("div", { class: "folders", tabindex: -1 })];
  const found = h("p", { class: "hint grow" });

  /** @param {() => Promise<void>} work */
  async function attempt(work) {
    try {
      setProblem(path, "");
      await work();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      setProblem(path, error.message);
    }
  }

  const visit = (/** @type {string} */ wanted) =>
    attempt(async () => {
      const here = await ask("folders/browse", { path: wanted });
      [path.value, parent, up.disabled] = [here.path, here.parent, !here.parent];
      fill(places, ...here.places.map((/** @type {Place} */ place) => button(place.name, () => visit(place.path))));
      const row = (/** @type {Place} */ place) => button(place.name, () => visit(place.path), { class: "quiet", icon: "folder" });
      fill(folders, ...here.folders.map(row), ...here.some_media.map((/** @type {string} */ name) => h("p", { class: "hint clip" }, name)));
      folders.focus();
      const inside = here.folders.length ? `The ${here.folders.length > 1 ? "folders inside are" : "folder inside is"} searched${here.media ? " too" : ""}.` : "";
      setText(found, here.media || !inside ? `${counted(here.media, "item")} here. ${inside}` : inside);
    });

  const add = () =>
    attempt(async () => {
      setText(found, "Searching…");
      await ask("folders/add", { path: path.value });
      made.close();
    });

  const made = dialog(
    "Add a folder",
    [
      places,
      h("div", { class: "row path" }, up, field("Folder", path)),
      folders,
      h("div", { class: "row wrap" }, found, button("Add this folder", add, { class: "primary" })),
    ],
    "picker",
  );
  await visit("");
}
