import { button, confirmed, emptyState, iconButton } from "../../shell/controls.js";
import { fill, h, showEach, whenChanged } from "../../shell/dom.js";
import { icon } from "../../shell/icons.js";
import { ask } from "../../shell/link.js";
import { currentScreen, currentState } from "../../shell/navigation.js";
import { openOnDome, showRoute } from "../run/order.js";
import { showEditor } from "./editor.js";

/** @param {string} name */
async function remove(name) {
  const explanation = "Its films are not touched. The show’s own file goes into the folder “deleted”, among your shows.";
  if (await confirmed(`Delete “${name}”?`, explanation, "Delete")) await ask(`${showRoute(name)}/delete`, {});
}

/** @type {import("../../shell/navigation.js").Screen} */
export const showsScreen = {
  id: "shows",
  title: "Shows",
  icon: "shows",
  style: "styles/shows.css",
  isOffered: (state) => Boolean(state.desk),
  build(root) {
    /** @type {ReturnType<typeof showEditor> | null} */
    let editor = null;
    const list = h("ul", { class: "card first-steps" });
    const empty = emptyState("shows", "No shows yet", h("p", { class: "hint" }, "A show is your films and pictures, in order."));
    const heading = h("header", { class: "row" }, h("h1", { class: "grow" }, "Shows"), button("New show", create, { class: "primary", icon: "plus" }));

    /** @param {import("./document.js").Show | null} show */
    function edit(show) {
      editor = show && showEditor(show, () => edit(null));
      if (editor) fill(root, editor.element);
      else fill(root, heading, list, empty);
      root.focus();
      update(currentState());
    }

    async function create() {
      edit(await ask("shows", {}));
      editor?.name.select();
    }

    const row = (/** @type {string} */ name) =>
      h(
        "li",
        { class: "row wrap" },
        h("b", {}, icon("shows")),
        h("h3", { class: "grow clip", dir: "auto" }, name),
        button("Edit", async () => edit(await ask(showRoute(name))), { "aria-label": `Edit ${name}` }),
        button("Open", () => openOnDome(showRoute(name)), { "aria-label": `Open ${name} on the dome` }),
        iconButton("trash", `Delete ${name}`, () => remove(name)),
      );

    async function load() {
      const names = await ask("shows");
      showEach(list, names, row);
      [list.hidden, empty.hidden] = [!names.length, names.length > 0];
    }
    const follow = whenChanged(load);

    /** @param {import("../../shell/link.js").State} state */
    function update(state) {
      if (editor) editor.update(state);
      else follow(state.desk.shows);
    }

    addEventListener("keydown", (event) => currentScreen() === "shows" && editor?.onKey(event));
    list.hidden = empty.hidden = true;
    fill(root, heading, list, empty);
    return { enter: (_state, detail) => (detail === "new" ? create() : load()), update };
  },
};
