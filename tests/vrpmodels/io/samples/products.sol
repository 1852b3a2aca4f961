Route #1: 1 2
Route #2: 1
Pickups #1: 1/1 2/1
Pickups #2: 1/2
Types: 0 1
Cost 23
