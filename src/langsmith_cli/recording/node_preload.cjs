// Node.js loads this before a recorded program. LangSmith's JS SDK reads its list of endpoints only under a name that
// makes the Python SDK raise. So that name is given here, in a way that no child process inherits.
const inherited = Object.create(Object.getPrototypeOf(process.env), {
  LANGSMITH_RUNS_ENDPOINTS: { value: process.env.LANGCHAIN_RUNS_ENDPOINTS, writable: true },
});
Object.setPrototypeOf(process.env, inherited);
