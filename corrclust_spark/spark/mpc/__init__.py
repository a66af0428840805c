"""The paper's MPC algorithm as DataFrame stages. docs/algorithm.md maps one to the other."""
