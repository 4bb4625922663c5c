import js from "@eslint/js";
import globals from "globals";

export default [
  // Every other folder holds Python, or scripts that a build has copied.
  { ignores: ["*/", "!src/", "!book/", "book/*/", "!book/_static/"] },
  js.configs.recommended,
  {
    files: ["book/_static/**/*.js"],
    languageOptions: { sourceType: "script", globals: globals.browser },
  },
  { files: ["src/**/*.js"], languageOptions: { globals: globals.browser } },
];
