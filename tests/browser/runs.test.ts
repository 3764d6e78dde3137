import "./subjects/workers.ts";
import "./subjects/manual.ts";
import "./subjects/output.ts";
