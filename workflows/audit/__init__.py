"""The privacy audit. It uses made-up data and seeded noise, and spends no privacy."""
