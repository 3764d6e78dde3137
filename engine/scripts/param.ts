export const ORIGINAL_FORMATS = ["Line", "Text", "Password", "File", "Files"] as const;
export const PARAM_FORMATS = [...ORIGINAL_FORMATS, "Number", "Boolean", "Choice"] as const;
export type ParamFormat = typeof PARAM_FORMATS[number];

export interface Param {
  name: string;
  format: ParamFormat;
  /** False for the original's style of declaration, which is a hint and refuses nothing. */
  checked: boolean;
  required: boolean;
  choices?: string[];
  default?: string;
  min?: number;
  max?: number;
  pattern?: string;
  help?: string;
}

export function takesFiles(param: Param): boolean {
  return param.format === "File" || param.format === "Files";
}

export function paramVariable(name: string): string {
  return `WEBACT_PARAM_${name.replace(/[^A-Za-z0-9]/gu, "_").toUpperCase()}`;
}
