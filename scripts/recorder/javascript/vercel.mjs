import { openai } from "@ai-sdk/openai";
import * as ai from "ai";
import * as ai6 from "ai6";
import { openai as openai6 } from "ai6-openai";
import { LangSmithTelemetry, wrapAISDK } from "langsmith/experimental/vercel";
import { PROMPT, countBikes, unlockBike } from "./bikes.mjs";

const [mode, prompt] = process.argv.slice(2);
const settings = { system: PROMPT, prompt, tools: { countBikes, unlockBike }, stopWhen: ai.stepCountIs(8) };

if (mode === "wrapped") {
  await wrapAISDK(ai6).generateText({ model: openai6.chat("gpt-4.1-mini"), ...settings });
} else {
  ai.registerTelemetry(LangSmithTelemetry());
  await ai.streamText({ model: openai.chat("gpt-4.1-mini"), ...settings }).consumeStream();
}
