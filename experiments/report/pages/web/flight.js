// One clock moves the vehicle in the scene, a dot in the thrust region and a cursor in each plot.
// They are drawn over the charts, since redrawing a scene takes far longer than a frame.
// A log's page has no thrust region and no obstacles.
const byId = (id) => document.getElementById(id);
const [slider, sceneView, regionView] = ["time", "view", "region"].map(byId);
const panels = [...document.querySelectorAll(".panel")];
let scene = data.scenes[0];
let playingSince = null;

function stateAt(mover, time) {
  const { t, points, xyzw } = mover;
  const after = t.findIndex((value) => value > time);
  const row = after < 0 ? t.length - 1 : Math.max(after - 1, 0);
  const share = after > 0 ? (time - t[row]) / (t[after] - t[row]) : 0;
  const place = points[row].map((x, k) => (share ? x + share * (points[after][k] - x) : x));
  return { row, place, xyzw: xyzw && xyzw[row] };
}

function blankOverlay(view) {
  const canvas = view.nextElementSibling;
  canvas.width = Math.round(devicePixelRatio * view.clientWidth);
  canvas.height = Math.round(devicePixelRatio * view.clientHeight);
  // Sized in pixels, as the chart is: neither stretches with its frame, in print or in a resize.
  canvas.style.width = `${canvas.width / devicePixelRatio}px`;
  canvas.style.height = `${canvas.height / devicePixelRatio}px`;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineJoin = pen.lineCap = "round";
  return pen;
}

function clip(pen, area) {
  pen.beginPath();
  pen.rect(...area);
  pen.clip();
}

function stroke(pen, pixels, colour, width) {
  pen.beginPath();
  pixels.forEach((pixel, n) => pixel && (pixels[n - 1] ? pen.lineTo(...pixel) : pen.moveTo(...pixel)));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.stroke();
}

function dot(pen, pixel, radius, fill, edge = "white") {
  if (!pixel) return;
  pen.beginPath();
  pen.arc(...pixel, radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: 1.5 });
  pen.fill();
  pen.stroke();
}

// Plotly has no public call that projects a point, so this reads its camera's matrices. They
// map onto its WebGL canvas, which is the view less the margin that the colour bar takes.
function camera() {
  const gl = sceneView._fullLayout?.scene?._scene;
  if (!gl?.glplot?.cameraParams) return null;
  const [inner, outer] = [gl.glplot.canvas, sceneView].map((x) => x.getBoundingClientRect());
  const area = [inner.left - outer.left, inner.top - outer.top, inner.width, inner.height];
  const { model, view, projection } = gl.glplot.cameraParams;
  return { scale: gl.dataScale, model, view, projection, area };
}

function projector({ scale, model, view, projection, area: [left, top, width, height] }) {
  const apply = (v, m) => v.map((_, i) => v.reduce((sum, x, j) => sum + m[4 * j + i] * x, 0));
  return (place) => {
    const start = [...place.map((x, k) => x * scale[k]), 1];
    const [x, y, , w] = [model, view, projection].reduce(apply, start);
    return w > 0 && [left + ((1 + x / w) * width) / 2, top + ((1 - y / w) * height) / 2];
  };
}

function rotated([x, y, z, w], v) {
  const cross = ([a, b, c]) => [y * c - z * b, z * a - x * c, x * b - y * a];
  const once = cross(v);
  return cross(once).map((twice, k) => v[k] + 2 * (w * once[k] + twice));
}

function drawVehicle(pen, project, { place, xyzw }, colour, arm = 11) {
  const centre = project(place);
  if (!centre || !xyzw) return dot(pen, centre, 6, colour);
  const offsets = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map((v) => project(place.map((x, k) => x + 0.01 * v[k])));
  const perMetre = 100 * Math.max(...offsets.map((p) => Math.hypot(p[0] - centre[0], p[1] - centre[1])));
  const at = (v) => project(rotated(xyzw, v).map((x, k) => place[k] + (x * arm) / perMetre));
  const rotors = [[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]].map(at);
  for (const [ink, width] of [["white", 5], ["black", 2.2]]) {
    for (const end of [...rotors, at([0, 0, 2])]) stroke(pen, [centre, end], ink, width);
  }
  rotors.forEach((rotor) => dot(pen, rotor, 1.2 + 0.3 * arm, colour));
}

function caption(pen, text, pixel, colour) {
  Object.assign(pen, { font: "600 13px system-ui, sans-serif", textAlign: "center" });
  Object.assign(pen, { strokeStyle: "white", lineWidth: 4, fillStyle: colour });
  pen.strokeText(text, ...pixel);
  pen.fillText(text, ...pixel);
}

function isEnding(kind) {
  return kind === "crash" || kind === "error";
}

function drawMarks(pen, project, marks) {
  const taken = [];
  for (const { kind, place } of marks) {
    const pixel = project(place);
    if (!pixel) continue;
    const colour = isEnding(kind) ? "#d0021b" : "black";
    dot(pen, pixel, kind === "via point" ? 3.5 : 5.5, isEnding(kind) ? colour : "white", colour);
    if (kind === "via point") continue;
    let [x, y] = [pixel[0], pixel[1] + (isEnding(kind) ? -24 : 28)];
    while (taken.some(([u, v]) => Math.abs(u - x) < 40 && Math.abs(v - y) < 15)) y += 15;
    taken.push([x, y]);
    caption(pen, kind, [x, y], colour);
  }
}

function drawScene(time) {
  const pen = blankOverlay(sceneView);
  const lens = camera();
  if (!lens) return;
  const project = projector(lens);
  clip(pen, lens.area);
  if (scene.flown) {
    for (const mover of scene.movers) stroke(pen, mover.points.map(project), mover.colour, 1.3);
  }
  for (const mover of scene.movers) drawVehicle(pen, project, stateAt(mover, time), mover.colour);
  drawMarks(pen, project, scene.marks);
}

function pixelOn(axis, value) {
  return axis._offset + axis.l2p(value);
}

function shows(axis, value) {
  return value >= axis.range[0] && value <= axis.range[1];
}

function drawCursors(time) {
  for (const panel of panels) {
    const axis = panel._fullLayout.xaxis;
    panel.nextElementSibling.style.cssText = shows(axis, time) ? `left: ${pixelOn(axis, time)}px` : "display: none";
  }
  if (!regionView) return;
  const [pen, { xaxis, yaxis }] = [blankOverlay(regionView), regionView._fullLayout];
  for (const mover of data.region.movers) {
    const [x, y] = stateAt(mover, time).place;
    if (shows(xaxis, x) && shows(yaxis, y)) dot(pen, [pixelOn(xaxis, x), pixelOn(yaxis, y)], 5, mover.colour);
  }
}

// Everything that decides where an overlay's ink goes. They are drawn again when it changes.
function geometry() {
  const flat = [...panels, regionView].filter(Boolean).map((chart) => chart._fullLayout);
  const axes = flat.flatMap(({ xaxis, yaxis }) => [xaxis, yaxis]).map((x) => [x._offset, x._length, x.range]);
  const sizes = [sceneView, regionView, byId("replay")].map((view) => [view?.clientWidth, view?.clientHeight]);
  return [devicePixelRatio, data.scenes.indexOf(scene), Object.values(camera() ?? {}), axes, sizes];
}

let drawn = "";
function frame(now) {
  if (playingSince !== null) {
    slider.value = Math.max(now - playingSince, 0) / 1000;
    if (now - playingSince > 1000 * data.end) play(false);
  }
  const time = slider.valueAsNumber;
  const replayed = data.replays.length && [replay.index, byId("follow").checked];
  const state = String([time, geometry(), replayed]);
  if (state !== drawn) {
    drawn = state;
    byId("now").value = `${time.toFixed(2)} s`;
    drawScene(time);
    drawCursors(time);
    if (replayed) drawReplay(time);
  }
  requestAnimationFrame(frame);
}

function play(on) {
  const from = slider.valueAsNumber < data.end - 0.01 ? slider.valueAsNumber : 0;
  playingSince = on ? performance.now() - 1000 * from : null;
  byId("play").textContent = on ? "Pause" : "Play";
}

function linkPanel(panel) {
  panel.on("plotly_click", ({ points }) => {
    play(false);
    slider.value = points[0].x;
  });
  panel.on("plotly_relayout", () => {
    const range = panel.layout.xaxis.range;
    for (const other of panels) {
      if (String(other.layout.xaxis.range) === String(range)) continue;
      // Unlike relayout, update raises no event that would come back here.
      Plotly.update(other, {}, { "xaxis.range": [...range] });
    }
  });
}

function showScene(index) {
  scene = data.scenes[index];
  scene.data[1].visible = byId("upper")?.checked ?? false;
  return draw(sceneView, scene, ["resetCameraLastSave3d"]);
}

async function start() {
  await Promise.all(panels.map((panel, n) => draw(panel, data.panels[n])));
  if (regionView) await draw(regionView, data.region);
  await showScene(byId("which")?.selectedIndex ?? 0);
  panels.forEach(linkPanel);
  byId("play").onclick = () => play(playingSince === null);
  slider.oninput = () => play(false);
  byId("upper")?.addEventListener("change", ({ target }) => Plotly.restyle(sceneView, { visible: target.checked }, [1]));
  byId("which")?.addEventListener("change", ({ target }) => showScene(target.selectedIndex));
  if (data.replays.length) showReplay(byId("whose")?.selectedIndex ?? 0);
  byId("whose")?.addEventListener("change", ({ target }) => showReplay(target.selectedIndex));
  requestAnimationFrame(frame);
  document.body.dataset.ready = "yes";
}
