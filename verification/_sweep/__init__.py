"""Run the solves of a study in worker processes, and store each as it ends."""
