//! N-gram language models: estimation, ARPA, a packed form and boundary states.
