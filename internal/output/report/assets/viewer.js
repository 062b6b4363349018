// The dialog that shows a photo's keypoints or a pair's matches.

const viewer = { photo: null, pair: null, drawings: 0 };
const geometryNames = {
  2: "a scene with depth", 3: "a scene with depth", 4: "a flat scene", 5: "a pure rotation",
  6: "a flat scene or a pure rotation", 7: "a watermark",
};

function show(photo, pair = null) {
  if (viewer.photo !== photo) listPartners(photo);
  Object.assign(viewer, { photo, pair });
  byId("title").textContent = pair ? `${photo.name} and ${partnerIn(pair, photo).name}` : photo.name;
  byId("caption").textContent = pair ? pairCaption(pair) : photoCaption(photo);
  byId("overlay-name").textContent = pair ? "Show matches" : "Show keypoints";
  for (const button of byId("partners").querySelectorAll("button")) {
    button.setAttribute("aria-pressed", button.pair === pair);
  }
  if (!byId("viewer").open) byId("viewer").showModal();
  drawViewer();
}

function photoCaption(photo) {
  const drawn = atob(photo.matched).length / 3 + atob(photo.unmatched).length / 3;
  return `${photo.width} × ${photo.height} pixels, ${count(photo.keypoints, "keypoint")}` +
    (drawn < photo.keypoints ? ` (${drawn.toLocaleString("en")} drawn). ` : ". ") +
    "Green dots have a verified match; pink rings have none." + (photo.leftOut ? ` It is not in the model. ${photo.leftOut}` : "");
}

function pairCaption(pair) {
  const sample = pair.drawn === 0 ? " (not drawn, to keep this file small)"
    : pair.drawn < pair.inliers ? ` (${pair.drawn} drawn)` : "";
  const geometry = geometryNames[pair.kind] ? ` They fit ${geometryNames[pair.kind]}.` : "";
  return `${count(pair.inliers, "verified match", "verified matches")}${sample}.${geometry}`;
}

function listPartners(photo) {
  const row = (pair, name, number) => {
    const button = element("button", { pair, onclick: () => show(photo, pair) },
      element("span", {}, name), element("span", {}, number.toLocaleString("en")));
    if (pair) button.style.setProperty("--share", (100 * pair.inliers) / photo.pairs[0].inliers + "%");
    return element("li", {}, button);
  };
  byId("partner-count").textContent = photo.partners === 0 ? "No other photo matches this one."
    : `${count(photo.partners, "partner")}, by verified matches` +
      (photo.pairs.length < photo.partners ? ` (the best ${photo.pairs.length} listed)` : "");
  byId("partners").replaceChildren(row(null, "Keypoints", photo.keypoints),
    ...photo.pairs.map((pair) => row(pair, partnerIn(pair, photo).name, pair.inliers)));
}

async function loadThumbnail(photo) {
  if (!photo.jpeg) return null;
  const image = element("img", { src: thumbnailURL(photo) });
  return image.decode().then(() => image, () => null);
}

// Places photos in a row or in a column, whichever shows them larger.
function arrange(shown, width, height) {
  const gap = 8 * (shown.length - 1);
  const sum = (value) => shown.reduce((total, photo) => total + value(photo), 0);
  const rowHeight = Math.min(height, (width - gap) / sum((photo) => photo.aspect));
  const columnWidth = Math.min(width, (height - gap) / sum((photo) => 1 / photo.aspect));
  const inRow = rowHeight * shown[0].aspect >= columnWidth;
  let x = inRow ? (width - gap - rowHeight * sum((photo) => photo.aspect)) / 2 : (width - columnWidth) / 2;
  let y = 0;
  return shown.map(({ aspect }) => {
    const box = inRow ? { x, y, w: rowHeight * aspect, h: rowHeight } : { x, y, w: columnWidth, h: columnWidth / aspect };
    if (inRow) x += box.w + gap;
    else y += box.h + gap;
    return box;
  });
}

async function drawViewer() {
  const { photo, pair } = viewer;
  const canvas = byId("picture");
  const drawing = ++viewer.drawings;
  canvas.setAttribute("aria-busy", true);
  const shown = pair ? [photo, partnerIn(pair, photo)] : [photo];
  const images = await Promise.all(shown.map(loadThumbnail));
  if (drawing !== viewer.drawings) return;

  const boxes = arrange(shown, canvas.clientWidth, 0.7 * innerHeight);
  canvas.style.height = Math.max(...boxes.map((box) => box.y + box.h)) + "px";
  const pen = sharpContext(canvas);
  pen.imageSmoothingQuality = "high";
  pen.fillStyle = "#555";
  boxes.forEach(({ x, y, w, h }, i) => (images[i] ? pen.drawImage(images[i], x, y, w, h) : pen.fillRect(x, y, w, h)));
  if (byId("overlay").checked) {
    pen.fillStyle = "#0004";
    for (const { x, y, w, h } of boxes) pen.fillRect(x, y, w, h);
    if (pair) drawMatches(pen, pair, pair.a === photo ? boxes : [boxes[1], boxes[0]]);
    else drawKeypoints(pen, photo, boxes[0]);
  }
  canvas.setAttribute("aria-busy", false);
}

const inBox = (box, [u, v]) => [box.x + u * box.w, box.y + v * box.h];

function circle(pen, [x, y], radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function drawKeypoints(pen, photo, box) {
  const radius = Math.max(1.2, box.w / 450);
  const each = (text, paint) => {
    const points = decodeBase64(text);
    for (let i = 0; i < points.length / 3; i++) {
      circle(pen, inBox(box, pointAt(points, i)), radius);
      paint();
    }
  };
  pen.strokeStyle = "#ff5fc8";
  each(photo.unmatched, () => pen.stroke());
  pen.fillStyle = "#3cff78";
  pen.strokeStyle = "#0009";
  each(photo.matched, () => { pen.stroke(); pen.fill(); });
}

// Colour follows the place in the first photo, so a wrong match stands out in the second.
function drawMatches(pen, pair, [boxA, boxB]) {
  const ends = Array.from({ length: pair.drawn }, (_, i) => {
    const a = pointAt(matchPoints, 2 * (pair.first + i)), b = pointAt(matchPoints, 2 * (pair.first + i) + 1);
    return { from: inBox(boxA, a), to: inBox(boxB, b), colour: `hsl(${220 * a[0] + 140 * a[1]} 100% 60%)` };
  });
  pen.globalAlpha = pair.drawn > 60 ? 0.4 : 0.85;
  for (const { from, to, colour } of ends) {
    pen.strokeStyle = colour;
    pen.beginPath();
    pen.moveTo(...from);
    pen.lineTo(...to);
    pen.stroke();
  }
  pen.globalAlpha = 1;
  pen.strokeStyle = "#000";
  for (const { from, to, colour } of ends) {
    pen.fillStyle = colour;
    for (const end of [from, to]) {
      circle(pen, end, Math.max(2, boxA.w / 180));
      pen.stroke();
      pen.fill();
    }
  }
}

function startViewer() {
  const dialog = byId("viewer");
  const step = (by) => {
    const inList = byId("partners").contains(document.activeElement);
    show(photos[(viewer.photo.index + by + photos.length) % photos.length]);
    if (inList) byId("partners").querySelector("button").focus();
  };
  const stepPartner = (by) => {
    const buttons = [...byId("partners").querySelectorAll("button")];
    const next = buttons[buttons.findIndex((button) => button.pair === viewer.pair) + by];
    next?.focus();
    next?.click();
  };
  const keys = {
    ArrowLeft: () => step(-1), ArrowRight: () => step(1),
    ArrowUp: () => stepPartner(-1), ArrowDown: () => stepPartner(1),
  };
  dialog.onkeydown = (event) => handleKey(event, keys);
  dialog.onclick = (event) => {
    const { left, right, top, bottom } = dialog.getBoundingClientRect();
    const outside = event.x < left || event.x > right || event.y < top || event.y > bottom;
    if (event.target === dialog && outside) dialog.close();
  };
  byId("previous").onclick = keys.ArrowLeft;
  byId("next").onclick = keys.ArrowRight;
  byId("close").onclick = () => dialog.close();
  byId("overlay").onchange = drawViewer;
  addEventListener("resize", () => dialog.open && drawViewer());
}

function handleKey(event, keys) {
  if (!keys[event.key] || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  keys[event.key]();
}
