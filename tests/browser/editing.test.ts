import "./subjects/journey.ts";
import "./subjects/editor.ts";
import "./subjects/followers.ts";
