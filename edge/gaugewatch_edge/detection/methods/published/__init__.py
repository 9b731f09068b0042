"""The papers' methods: a threshold on the forecast's normalised error."""
