// Phrases and numbers in the chosen language. The English phrase is the key of its translation.

import { atlas } from "./packing.js";

export const speech = { language: atlas.language };

export const own = (both) => both[speech.language];

export const isPersian = () => speech.language === "fa";

// The mark before a comma keeps a date that follows a Latin name in the Persian order.
export function say(phrase, fills = {}) {
  return (isPersian() ? atlas.persian[phrase].replaceAll("،", "\u200f،") : phrase).replace(
    /\{(\w+)\}/g,
    (_, key) => fills[key],
  );
}

export function number(value, decimals, signed = false) {
  if (Number.isNaN(value)) return "–";
  const digits = decimals === undefined ? String(Math.abs(value)) : Math.abs(value).toFixed(Math.max(decimals, 0));
  const sign = Number(digits) === 0 ? "" : value < 0 ? "−" : signed ? "+" : "";
  if (!isPersian()) return sign + digits;
  // The mark keeps a sign on the left of its number, in a line that runs from the right.
  return (sign && `\u200e${sign}`) + digits.replace(".", "٫").replace(/\d/g, (digit) => "۰۱۲۳۴۵۶۷۸۹"[digit]);
}

export const percent = (value) => say("{n}%", { n: number(value, 1) });

// A name in one script must not reorder the sentence around it in the other.
export const isolated = (text) => `\u2068${text}\u2069`;

export const listed = (items) => new Intl.ListFormat(speech.language).format(items);

export const flagWords = (bits) => listed(atlas.flags.filter(([bit]) => bits & bit).map(([, words]) => own(words)));

export const isGrid = atlas.places.names === null;

export const zoneName = (zone) => own(atlas.zones[zone]);

export const zoneWord = () => (atlas.areProvinces ? say("Province") : say("Zone"));

export function placeName(place) {
  const { names, lat, lon } = atlas.places;
  return names
    ? names[place]
    : say("Latitude {lat}, longitude {lon}", { lat: number(lat[place]), lon: number(lon[place]) });
}
