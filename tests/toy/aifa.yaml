name: toy
estimation: {approximations: [aifa], atoms: 5, trials: 2}
factors: {approximations: [aifa], atoms: 5, trials: 2}
