"""The route subproblem: ng-route labelling, arc bounds and the enumeration of routes."""
