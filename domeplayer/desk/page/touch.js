// Gestures for a thumb that cannot be seen.

const REPEAT_AFTER_MS = 400;
const REPEAT_MS = 90;
const ARMED_MS = 3000;
const SETTLE_MS = 500;

export const element = (id) => document.getElementById(id);

export function setText(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

// A list item that is one button. Its words only ever become text nodes.
export function labelledRow(label, figure) {
  const [row, button, words, number] = ["li", "button", "span", "b"].map((tag) => document.createElement(tag));
  Object.assign(words, { textContent: label, dir: "auto" });
  number.textContent = figure;
  button.append(words, number);
  row.append(button);
  return row;
}

export function onTap(button, action) {
  button.addEventListener("click", () => {
    navigator.vibrate?.(8);
    action();
  });
}

// Acts at once, and again and again while held.
export function onHold(button, action) {
  let timer;
  const stop = () => clearTimeout(timer);
  const repeat = (delayMs) => {
    action();
    timer = setTimeout(repeat, delayMs, REPEAT_MS);
  };
  button.addEventListener("pointerdown", () => {
    stop();
    repeat(REPEAT_AFTER_MS);
  });
  for (const type of ["pointerup", "pointercancel", "pointerleave"]) button.addEventListener(type, stop);
  addEventListener("blur", stop);
  button.addEventListener("contextmenu", (event) => event.preventDefault());
  button.addEventListener("click", (event) => event.detail === 0 && !event.pointerType && action()); // A keyboard.
}

// For what an audience would notice: the first tap only arms the button.
export function onSecondTap(button, action, { unless } = {}) {
  let timer;
  onTap(button, () => {
    const wasArmed = button.classList.contains("armed");
    document.querySelector(".armed")?.classList.remove("armed");
    clearTimeout(timer);
    if (wasArmed || unless?.()) return action();
    button.classList.add("armed");
    timer = setTimeout(() => button.classList.remove("armed"), ARMED_MS);
  });
}

// Reports movement right and down, in widths of the pad.
export function onDrag(pad, action) {
  let last = null;
  // Or Chromium takes a quick drag for a fling, and spends the next tap on stopping it.
  pad.addEventListener("touchstart", (event) => event.preventDefault(), { passive: false });
  pad.addEventListener("pointerdown", (event) => {
    pad.setPointerCapture(event.pointerId);
    last = event;
  });
  pad.addEventListener("pointermove", (event) => {
    if (last?.pointerId !== event.pointerId) return;
    action((event.clientX - last.clientX) / pad.clientWidth, (event.clientY - last.clientY) / pad.clientWidth);
    last = event;
  });
  for (const type of ["pointerup", "pointercancel"]) pad.addEventListener(type, () => (last = null));
}

// Follows the player, except under the thumb and until the player has caught up with it.
export class Slider {
  #input;
  #isHeld = false;
  #movedAtMs = -Infinity;

  constructor(input, { onMove, onRelease }) {
    this.#input = input;
    input.addEventListener("pointerdown", () => (this.#isHeld = true));
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => (this.#isHeld = false));
    input.addEventListener("input", () => this.#moved(onMove));
    input.addEventListener("change", () => this.#moved(onRelease));
  }

  // Returns the value that is showing.
  follow(value, max) {
    if (!this.#isHeld && performance.now() > this.#movedAtMs + SETTLE_MS) {
      Object.assign(this.#input, { max: max || 1, value: max ? value : 0, disabled: !max });
      this.#fill();
      return value;
    }
    return this.#input.valueAsNumber;
  }

  #moved(action) {
    this.#movedAtMs = performance.now();
    this.#fill();
    action?.(this.#input.valueAsNumber);
  }

  #fill() {
    this.#input.style.setProperty("--filled", `${(100 * this.#input.value) / this.#input.max}%`);
  }
}
