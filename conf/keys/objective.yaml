# Keys that every problem has.
ridge: 0.0 # Adds ridge·‖x‖₂²/2.
lipschitz: null # Your own G, in the mirror map's dual norm. null takes the one that mdrun proves.
