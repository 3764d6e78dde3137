import "./subjects/overview.ts";
import "./subjects/attention.ts";
