// The kinds of projector, as pictures: a dome cut through from back to front, and where its light comes from.

import { choices } from "../../shell/controls.js";
import { svg } from "../../shell/dom.js";

const LEVEL = "M20 90A70 70 0 0 1 160 90";
const KINDS = [
  {
    value: "mirror-16x9",
    label: "Mirror",
    hint: "An ordinary projector shines on a round mirror at the edge.",
    light: "M34 86L26 61A70 70 0 0 1 160 90zM62 89L35 90L29 77z",
    body: "M62 84h22v11H62z",
    mirror: "M20 74a16 16 0 0 1 16 16H20z",
  },
  {
    value: "fisheye-centred",
    label: "Fisheye in the middle",
    hint: "The whole circle of the picture fits, and lights all of the dome.",
    light: `${LEVEL}z`,
    body: "M83 94h14v16H83zM85 94a5 5 0 0 1 10 0",
  },
  {
    value: "fisheye-truncated",
    label: "Fisheye, cut off",
    hint: "A larger, sharper circle, which leaves the back dark.",
    light: "M90 90L40 41A70 70 0 0 1 160 90z",
    body: "M83 94h14v16H83zM85 94a5 5 0 0 1 10 0",
  },
  {
    value: "fisheye-offaxis",
    label: "Fisheye off centre",
    hint: "Behind the middle and leaning forwards, to free the best seats.",
    light: "M62 96L25 64A70 70 0 0 1 160 90z",
    body: "M55 95l12 7-7 12-12-7zM57 96a5 5 0 0 1 8.5 5",
  },
  {
    value: "fisheye-pair",
    label: "Two fisheyes",
    hint: "Face to face at the rim. Each lights the far half.",
    light: "M28 90L112 24A70 70 0 0 1 160 90zM152 90L68 24A70 70 0 0 0 20 90z",
    body: "M16 92h16v11H16zM148 92h16v11h-16z",
  },
  {
    value: "six-projectors",
    label: "Six projectors",
    hint: "Five round the rim, and one for the top.",
    light: "M28 90L118 26A70 70 0 0 1 160 90zM152 90L62 26A70 70 0 0 0 20 90zM90 92L52 31A70 70 0 0 1 128 31z",
    body: "M16 92h16v11H16zM148 92h16v11h-16zM84 92h12v15H84z",
  },
  {
    value: "upright",
    label: "Upright dome",
    hint: "It stands in front of the viewer, with a fisheye overhead.",
    dome: "M76 10A50 50 0 0 1 76 110",
    light: "M72 48L76 10A50 50 0 0 1 108 98z",
    body: "M52 42h16v13H52zM68 43.5a5 5 0 0 1 0 10",
  },
];

/** @param {string | null} preset @param {(preset: string) => unknown} onChoose */
export function kindChoices(preset, onChoose) {
  const options = KINDS.map(({ value, label, hint, dome, light, body, mirror }) => ({
    value,
    label,
    hint,
    picture: svg(
      "svg",
      { class: "drawing", viewBox: "0 0 180 120", "aria-hidden": true },
      svg("path", { class: "light", d: light }),
      svg("path", { class: "shell", d: dome ?? LEVEL }),
      mirror && svg("path", { class: "mirror", d: mirror }),
      svg("path", { class: "body", d: body }),
    ),
  }));
  return choices("Kind of projector", options, preset, onChoose);
}
