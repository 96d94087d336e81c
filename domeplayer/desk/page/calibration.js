// The two panels of `domeplayer calibrate`: nudging parameters by eye, and marking spots for the solver.

import { send, summed } from "./link.js";
import { element, labelledRow, onDrag, onHold, onTap, setText } from "./touch.js";

const FINE = 0.1;
const CURSOR_STEP_PX = 10;
const TARGET_STEP_DEG = 5;
const FRAMES_PER_PAD = 0.25; // How far across the projector's frame one sweep of the thumb moves the cursor.
const SIDES = { 0: "Front", 90: "Right", 180: "Back", "-90": "Left" };

let calibration, shownKeys, shownChoice;
let scale = 1;

function spotName({ azimuth, altitude }) {
  const around = SIDES[azimuth] ?? `${Math.abs(azimuth)}° ${azimuth < 0 ? "left" : "right"}`;
  return `${around}, ${altitude ? `${altitude}° up` : "at the rim"}`;
}

// With enough decimals for a fine step to show.
function reading({ value, step, unit }) {
  const decimals = Math.max(0, Math.ceil(-Math.log10(step * FINE) - 1e-9));
  return `${value.toFixed(decimals).replace("-", "−")}${unit === "deg" ? "°" : ` ${unit}`}`;
}

function showParameters() {
  const { parameters, parameter } = calibration;
  const list = element("parameters");
  const keys = parameters.map((each) => each.key);
  if (shownKeys !== keys.join()) {
    shownKeys = keys.join();
    list.replaceChildren(...parameters.map((each) => labelledRow(each.label, "")));
    keys.forEach((key, index) => onTap(list.children[index], () => send("calibrate_choose", { parameter: key })));
  }
  parameters.forEach((each, index) => {
    const button = list.children[index].firstChild;
    if (button.lastChild.textContent !== reading(each)) button.lastChild.textContent = reading(each);
    button.setAttribute("aria-current", each.key === parameter);
  });
  if (shownChoice !== parameter) list.children[keys.indexOf(parameter)].scrollIntoView({ block: "nearest" });
  shownChoice = parameter;
}

function showMarking() {
  const { target, points, solution, cursor } = calibration;
  const isMarked = points.some((point) => point.azimuth === target.azimuth && point.altitude === target.altitude);
  setText("target", spotName(target) + (isMarked ? " ✓" : ""));
  setText("cursor-at", cursor.map((pixels) => pixels.toFixed(1)).join(", "));
  setText("advice", solution?.warnings.join(" ") || "Drag the cross onto this spot");
  element("forget").disabled = !isMarked;
}

export function showCalibration(newCalibration) {
  calibration = newCalibration;
  const { points, solution, unsaved } = calibration;
  const solved = solution && `solved to ${solution.rms_deg.toFixed(2)}°`;
  setText("title", "Calibration");
  setText("status", [`${points.length} marked`, solved, unsaved && "not saved"].filter(Boolean).join(" · "));
  element("flip").setAttribute("aria-pressed", calibration.flip);
  element("save").classList.toggle("main", unsaved);
  showParameters();
  showMarking();
}

// Each of these buttons names one argument and a direction, as data-step="dx -1".
const STEPS = {
  steps: ["calibrate_nudge", 1],
  dx: ["calibrate_cursor", CURSOR_STEP_PX],
  dy: ["calibrate_cursor", CURSOR_STEP_PX],
  azimuth: ["calibrate_move_target", TARGET_STEP_DEG],
  altitude: ["calibrate_move_target", TARGET_STEP_DEG],
};
for (const button of document.querySelectorAll("[data-step]")) {
  const [argument, sign] = button.dataset.step.split(" ");
  const [command, step] = STEPS[argument];
  onHold(button, () => send(command, { [argument]: sign * step * scale }, summed));
}
for (const button of document.querySelectorAll(".fine")) {
  onTap(button, () => {
    scale = scale === 1 ? FINE : 1;
    for (const each of document.querySelectorAll(".fine")) each.setAttribute("aria-pressed", scale === FINE);
  });
}
onDrag(element("cursor"), (right, down) => {
  const pixels = calibration.resolution[0] * FRAMES_PER_PAD * scale;
  send("calibrate_cursor", { dx: right * pixels, dy: down * pixels }, summed);
});
