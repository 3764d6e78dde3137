/** What not every version of a worker can do, in words that follow "too old to". */
export const ABILITIES = {
  libraries: "receive the files that the script's Needs names",
  secrets: "take secrets and mask them",
} as const;

export type Ability = keyof typeof ABILITIES;
