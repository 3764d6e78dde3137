/** What the server wrote into the page. */
const { base = "", editor = "" } = document.documentElement.dataset;

export const BASE_PATH: string = base;
export const EDITOR_URL: string = editor;
export const APP_NAME: string =
  document.querySelector<HTMLMetaElement>("meta[name=application-name]")?.content ?? "Webact";
export const STYLE_NONCE: string = document.querySelector<HTMLElement>("script[nonce]")?.nonce ??
  "";
