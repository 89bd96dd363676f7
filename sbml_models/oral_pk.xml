<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="oral_pk" id="oral_pk" substanceUnits="substance" timeUnits="time_unit" volumeUnits="litre">
    <listOfUnitDefinitions>
      <unitDefinition id="time_unit">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="3" multiplier="3.6"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="substance">
        <listOfUnits>
          <unit kind="gram" exponent="1" scale="-3" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="gut" spatialDimensions="3" size="1" constant="true"/>
      <compartment id="plasma" spatialDimensions="3" size="10" constant="true"/>
      <compartment id="tissue" spatialDimensions="3" size="30" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="Gut" compartment="gut" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="Central" compartment="plasma" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Peripheral" compartment="tissue" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="ka" value="1.2" constant="true"/>
      <parameter id="Q" value="4" constant="true"/>
      <parameter id="CL" value="3" constant="true"/>
      <parameter id="t_iv" value="6" constant="true"/>
      <parameter id="iv_dose" value="50" constant="true"/>
      <parameter id="oral_dose" value="100" constant="true"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="Gut">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <ci> oral_dose </ci>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfReactions>
      <reaction id="absorb" reversible="false">
        <listOfReactants>
          <speciesReference species="Gut" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Central" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> ka </ci>
              <ci> Gut </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="distribute" reversible="true">
        <listOfReactants>
          <speciesReference species="Central" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Peripheral" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> Q </ci>
              <apply>
                <minus/>
                <ci> Central </ci>
                <ci> Peripheral </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="clear" reversible="false">
        <listOfReactants>
          <speciesReference species="Central" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> CL </ci>
              <ci> Central </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="iv" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              <ci> t_iv </ci>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="Central">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <plus/>
                <ci> Central </ci>
                <apply>
                  <divide/>
                  <ci> iv_dose </ci>
                  <ci> plasma </ci>
                </apply>
              </apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
