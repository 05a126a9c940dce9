"""Proofs of enclosures in ball arithmetic. Nothing here uses the solver; see docs/certificates.md."""
