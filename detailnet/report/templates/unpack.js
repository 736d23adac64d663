// Turns the arrays that embedding.py packed back into numbers.
"use strict";

async function unpackAll(value) {
  if (value === null || typeof value !== "object") return value;
  if (typeof value.$packed === "string") return unpack(value);
  const nested = Object.keys(value).filter((key) => typeof value[key] === "object");
  await Promise.all(nested.map(async (key) => (value[key] = await unpackAll(value[key]))));
  return value;
}

async function unpack({ $packed, length, decimals, smooth }) {
  const SPECIAL = [NaN, Infinity, -Infinity];
  const planes = await inflate($packed);
  const values = new Float64Array(length);
  for (let start = 0, weight = 1; start < planes.length; start += length, weight *= 256) {
    for (let i = 0; i < length; i++) values[i] += planes[start + i] * weight;
  }
  const scale = 10 ** decimals;
  for (let i = 0, last = 0; i < length; i++) {
    const code = values[i] - SPECIAL.length;
    const whole = code < 0 ? SPECIAL[values[i]] : code % 2 ? -(code + 1) / 2 : code / 2;
    last = smooth ? last + whole : whole;
    values[i] = last / scale;
  }
  return values;
}

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}
