import { tool } from "@langchain/core/tools";
import { END, MemorySaver, MessagesAnnotation, START, StateGraph, interrupt } from "@langchain/langgraph";
import { ToolNode, toolsCondition } from "@langchain/langgraph/prebuilt";
import { ChatOpenAI } from "@langchain/openai";
import { z } from "zod";
import { PROMPT, countBikes, unlockBike } from "./bikes.mjs";

const [mode, question] = process.argv.slice(2);
const waiveFee = {
  description: "Waives a late fee.",
  inputSchema: z.object({ rider: z.string() }),
  execute: async ({ rider }) => interrupt(`Waive the fee of ${rider}?`),
};
const tools = Object.entries({ countBikes, unlockBike, waiveFee }).map(([name, each]) =>
  tool(each.execute, { name, description: each.description, schema: each.inputSchema }),
);
const model = new ChatOpenAI({ model: "gpt-4.1-mini", maxRetries: 0 }).bindTools(tools);
const advise = async ({ messages }) => ({ messages: [await model.invoke([["system", PROMPT], ...messages])] });
const graph = new StateGraph(MessagesAnnotation)
  .addNode("adviseRider", advise)
  .addNode("workTheDocks", new ToolNode(tools))
  .addEdge(START, "adviseRider")
  .addConditionalEdges("adviseRider", toolsCondition, { tools: "workTheDocks", [END]: END })
  .addEdge("workTheDocks", "adviseRider")
  .compile({ checkpointer: new MemorySaver() });

const caller = new AbortController();
if (mode === "abort") setTimeout(() => caller.abort(), 3000);
const config = { configurable: { thread_id: "rider-5" }, signal: caller.signal };
await graph.invoke({ messages: [{ role: "user", content: question }] }, config).catch((error) => {
  if (!caller.signal.aborted) throw error;
});
