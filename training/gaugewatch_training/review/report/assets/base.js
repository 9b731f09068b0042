"use strict";
// What every page's script starts from.

const data = JSON.parse(document.getElementById("data").textContent);
const config = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };
// Plotly reads a few HTML tags, and %{...}, in text.
const asText = (text) => text.replace(/[&<>%]/g, (char) => `&#${char.charCodeAt(0)};`);
