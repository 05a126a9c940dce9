"""Proofs in ball arithmetic. Nothing here uses the solver; see docs/certificates.md."""
