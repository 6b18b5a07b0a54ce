"""Tables, the arguments that go with their rows, and a published matrix."""
