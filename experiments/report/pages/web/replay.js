// A flight through unknown space from above, at the page's time. Hits are painted pixel by pixel,
// as there are too many to draw as shapes in one frame.
const replayView = byId("replay");
const NEAR = 1; // m above or below the vehicle, within which a wall is drawn dark
const CLOSE_UP = 22; // m across the view's shorter side
const modeViews = [...document.querySelectorAll(".modes")];
let replay;

for (const row of document.querySelectorAll(".changes tbody tr")) {
  row.onclick = () => {
    play(false);
    slider.value = row.dataset.time;
  };
}

function unpacked({ dtype, bdata }) {
  const bytes = Uint8Array.from(atob(bdata), (letter) => letter.charCodeAt(0));
  return new { u1: Uint8Array, u2: Uint16Array, f4: Float32Array }[dtype](bytes.buffer);
}

function showReplay(index) {
  const { hits, upright, lines, ...rest } = data.replays[index];
  replay = { ...rest, index, hits: unpacked(hits), upright: unpacked(upright), lines: unpacked(lines) };
  replay.changes = [...modeViews[index].querySelectorAll("tbody tr")];
  replay.changeTimes = replay.changes.map((row) => Number(row.dataset.time));
  modeViews.forEach((view, n) => (view.hidden = n !== index || !replay.changes.length));
  replayView.style.aspectRatio = Math.min(replay.size[0] / replay.size[1], 3);
}

function lastBy(times, time) {
  return times.findLastIndex((value) => value <= time + 1e-6);
}

function paintHits(pen, count, height, project, perMetre) {
  const { canvas } = pen;
  const image = pen.createImageData(canvas.width, canvas.height);
  const pixels = new Uint32Array(image.data.buffer).fill(0xffffffff);
  const [sx, sy, sz] = replay.size.map((side) => side / 65535);
  const [left, bottom] = project([0, 0]).map((x) => x * devicePixelRatio);
  const scale = perMetre * devicePixelRatio;
  const side = Math.round(Math.min(Math.max(0.11 * scale, 2 * devicePixelRatio), 5 * devicePixelRatio));
  const { hits, upright, inks } = replay;
  for (const [near, ink] of [[false, inks.flat], [true, inks.seen]]) {
    const colour = new Uint32Array(Uint8Array.from(`${ink}ff`.match(/\w\w/g), (x) => parseInt(x, 16)).buffer)[0];
    for (let n = 0; n < count; n++) {
      if ((upright[n] === 1 && Math.abs(hits[3 * n + 2] * sz - height) < NEAR) !== near) continue;
      const x = Math.round(left + hits[3 * n] * sx * scale - side / 2);
      const y = Math.round(bottom - hits[3 * n + 1] * sy * scale - side / 2);
      if (x < 0 || y < 0 || x + side > canvas.width || y + side > canvas.height) continue;
      for (let at = y * canvas.width + x, row = 0; row < side; row++, at += canvas.width) {
        for (let k = 0; k < side; k++) pixels[at + k] = colour;
      }
    }
  }
  pen.putImageData(image, 0, 0);
}

function drawCycle(pen, cycle, project) {
  const { lines, lineStarts, inks } = replay;
  [[inks.plan, 2.5, [6, 6]], [inks.committed, 4.5, []], [inks.brake, 4.5, []]].forEach(([ink, width, dashes], k) => {
    const pixels = [];
    for (let n = lineStarts[3 * cycle + k]; n < lineStarts[3 * cycle + k + 1]; n++) {
      pixels.push(project(lines.subarray(2 * n, 2 * n + 2)));
    }
    pen.setLineDash(dashes);
    stroke(pen, pixels, ink, width);
  });
}

function drawRuler(pen, perMetre) {
  const power = 10 ** Math.floor(Math.log10(120 / perMetre));
  const metres = [5, 2, 1].map((x) => x * power).find((x) => x * perMetre <= 120);
  const y = replayView.clientHeight - 12;
  stroke(pen, [[14, y], [14 + metres * perMetre, y]], "black", 2);
  caption(pen, `${metres} m`, [14 + (metres * perMetre) / 2, y - 7], "black");
}

function drawReplay(time) {
  const pen = blankOverlay(replayView);
  const [width, height] = [replayView.clientWidth, replayView.clientHeight];
  if (!width || !height) return;
  const { flight, size } = replay;
  const vehicle = stateAt(flight, time);
  const whole = Math.min(width / size[0], height / size[1]);
  const close = byId("follow").checked;
  const perMetre = close ? Math.max(Math.min(width, height) / CLOSE_UP, 1.5 * whole) : whole;
  const [cx, cy] = close ? vehicle.place : size.map((side) => side / 2);
  const project = (place) => [width / 2 + (place[0] - cx) * perMetre, height / 2 - (place[1] - cy) * perMetre];

  const hits = replay.hitsBy[lastBy(replay.scans, time)] ?? 0;
  const cycle = lastBy(replay.cycles, time);
  paintHits(pen, hits, vehicle.place[2], project, perMetre);
  for (const { ink, edges } of replay.outlines) for (const edge of edges) stroke(pen, edge.map(project), ink, 1.5);
  stroke(pen, [...flight.points.slice(0, vehicle.row + 1), vehicle.place].map(project), replay.inks.flown, 1.5);
  if (cycle >= 0) drawCycle(pen, cycle, project);
  drawVehicle(pen, project, vehicle, replay.inks.committed, 7);
  const over = time >= flight.t.at(-1) - 0.01;
  drawMarks(pen, project, replay.marks.filter(({ kind }) => over || !isEnding(kind)));
  drawRuler(pen, perMetre);

  const speed = flight.speed[vehicle.row];
  const braking = time >= (replay.brakesAt[cycle] ?? Infinity) && speed > 0;
  const [, , mode, reason] = [...(replay.changes[lastBy(replay.changeTimes, time)]?.cells ?? [])].map((cell) => cell.textContent);
  const told = mode ? `, ${mode}${reason ? `: ${reason}` : ""}` : braking ? ", braking" : "";
  const doing = over ? `, ${replay.ending}` : told;
  modeViews[replay.index].querySelector(".strip b").style.left = `${(100 * time) / data.end}%`;
  byId("state").value = `${speed.toFixed(1)} m/s at z = ${(replay.floor + vehicle.place[2]).toFixed(1)} m${doing}`;
}
