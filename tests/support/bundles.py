"""Bundles to deploy."""

from dataclasses import replace

from msgspec import structs

from gaugewatch_edge.gateway.storage.bundles import PackedBundle


def variant(bundle, tau=99.0, last=None):
    """Another bundle that gives the same verdicts."""
    provenance = structs.replace(bundle.spec.provenance, last=last or bundle.spec.provenance.last)
    return replace(bundle, spec=structs.replace(bundle.spec, tau=tau, provenance=provenance))


def files(bundle):
    packed = PackedBundle.of(bundle)
    return {"bundle.json": packed.spec, "model.onnx": packed.model}
