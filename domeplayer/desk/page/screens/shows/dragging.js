// Dragging media into a show, and items within it. Buttons do the same for a keyboard or a thumb.

/** @typedef {{media: string} | {item: number}} Dragged */

/** @type {Dragged | null} */
let dragged = null;

/** @template {HTMLElement} Source @param {Source} element @param {Dragged} what */
export function draggable(element, what) {
  element.draggable = true;
  element.addEventListener("dragstart", (event) => {
    dragged = what;
    event.dataTransfer?.setData("application/x-domeplayer", "item"); // Firefox drags nothing without data.
  });
  element.addEventListener("dragend", () => (dragged = null));
  return element;
}

/** @param {HTMLElement} zone @param {HTMLElement} list @param {(what: Dragged, before: number) => void} onDrop */
export function acceptDrops(zone, list, onDrop) {
  const placeOf = (/** @type {DragEvent} */ event) =>
    [...list.children].map((row) => row.getBoundingClientRect()).filter((box) => box.top + box.height / 2 < event.clientY).length;

  /** @param {number | null} place */
  function mark(place) {
    zone.classList.toggle("receiving", place !== null);
    list.classList.toggle("drop-last", place === list.children.length);
    [...list.children].forEach((row, index) => row.classList.toggle("drop-before", index === place));
  }

  zone.addEventListener("dragover", (event) => {
    if (!dragged) return;
    event.preventDefault();
    mark(placeOf(event));
  });
  zone.addEventListener("dragleave", () => mark(null));
  zone.addEventListener("drop", (event) => {
    event.preventDefault();
    mark(null);
    if (dragged) onDrop(dragged, placeOf(event));
    dragged = null;
  });
}
