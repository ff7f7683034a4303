"""Plans for lines that change over, as an order of tasks on each. A task that is put in pushes the later ones on."""
