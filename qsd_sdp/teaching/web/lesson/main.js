// Connects the parts of lesson.html to their scripts.

import { mountCases } from "./cases.js";
import { mountExercises } from "./exercises.js";
import { mountGap, mountScoreboard } from "./gap.js";
import { mountMeasurement } from "./measurement.js";
import { mountSigma } from "./sigma.js";
import { solve } from "./solver.js";
import { mountStates } from "./states.js";
import { Workbench } from "./workbench.js";

const FIRST_STATES = [
  { angle: 15, length: 0.9, prior: 0.38 },
  { angle: 105, length: 1, prior: 0.35 },
  { angle: 235, length: 0.8, prior: 0.27 },
];
const FIRST_DIRECTIONS = [80, 200, 320]; // A poor measurement, which leaves much to gain.

const workbench = new Workbench(FIRST_STATES, FIRST_DIRECTIONS);
mountStates(document.getElementById("states"), workbench);
mountScoreboard(document.getElementById("scoreboard"), workbench);
mountMeasurement(document.getElementById("measurement"), workbench);
mountSigma(document.getElementById("sigma"), workbench);
mountGap(document.getElementById("gap"), workbench);
mountCases(document.getElementById("cases"));
mountExercises(document.getElementById("exercises"));

// The tests hold this solver to qsd_sdp.solve.
globalThis.qsd = { solve };
