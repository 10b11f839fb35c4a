"use strict";
// Names as they are compared in a search, so that they can be typed on any keyboard.

const PLAIN_LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i", "’": "'" };
const plainly = (text) => text.toLowerCase().normalize("NFKD").replace(/\p{M}/gu, "").replace(/[^ -~]/gu, (letter) => PLAIN_LETTERS[letter] ?? letter).trim();
