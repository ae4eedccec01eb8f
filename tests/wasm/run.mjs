// Runs the `main` of a WebAssembly module that imports nothing: node run.mjs MODULE.wasm

import { readFileSync } from "node:fs";

const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]));
process.exitCode = instance.exports.main();
