"""How far each finite model's posterior is from the exact nonparametric one."""
