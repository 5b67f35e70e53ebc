// The recipes of docs/testing.md are tests themselves.
import '../../examples/recipes/testing.js';
