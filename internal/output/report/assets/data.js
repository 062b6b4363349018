// Reads what the Go side wrote into the page. pack.go describes the formats.
"use strict";

const byId = (id) => document.getElementById(id);
const count = (n, one, many = one + "s") => `${n.toLocaleString("en")} ${n === 1 ? one : many}`;

// Text goes through textContent alone, so a file's name can never become markup.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function decodeBase64(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

// Returns [x, y] as fractions of the thumbnail's width and height.
function pointAt(bytes, index) {
  const packed = bytes[3 * index] | (bytes[3 * index + 1] << 8) | (bytes[3 * index + 2] << 16);
  return [(packed & 4095) / 4095, (packed >> 12) / 4095];
}

const photos = byId("photo-data").textContent.split("\n").filter(Boolean)
  .map((line, index) => ({ ...JSON.parse(line), index, pairs: [] }));
const matchPoints = decodeBase64(byId("match-data").textContent);

const pairs = (() => {
  const view = new DataView(decodeBase64(byId("pair-data").textContent).buffer);
  const list = [];
  for (let at = 0, first = 0; at < view.byteLength; at += 15) {
    const drawn = view.getUint16(at + 12, true);
    list.push({
      a: photos[view.getUint32(at, true)], b: photos[view.getUint32(at + 4, true)],
      inliers: view.getUint32(at + 8, true), kind: view.getUint8(at + 14), first, drawn,
    });
    first += drawn;
  }
  return list.sort((p, q) => q.inliers - p.inliers);
})();
for (const pair of pairs) {
  pair.a.pairs.push(pair);
  pair.b.pairs.push(pair);
}

const pairOf = (a, b) => a.pairs.find((pair) => a !== b && (pair.a === b || pair.b === b));
const partnerIn = (pair, photo) => (pair.a === photo ? pair.b : pair.a);
const thumbnailURL = (photo) => "data:image/jpeg;base64," + photo.jpeg;
const describePair = (pair) => `${pair.a.name} and ${pair.b.name}: ${count(pair.inliers, "verified match", "verified matches")}`;
const describePhoto = (photo) => `${photo.name}: ${count(photo.partners, "partner")}`;
