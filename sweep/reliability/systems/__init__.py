"""Systems of limit states: their logic, and their multinormal integrals."""
